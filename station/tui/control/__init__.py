"""The threads behind the screens. They never wait for the terminal, and know nothing of Textual."""
