"""Our own frame: its format, transmitter, receiver, messages and file transfer."""
