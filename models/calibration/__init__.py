"""From raw readings to the device: error correction, de-embedding and the bias path."""
