"""How the protocol's lines travel: a child's pipes, TCP, TLS or a serial line."""
