"""What all instruments share: the TCP server, timing, and the SCPI parser."""
