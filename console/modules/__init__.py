"""The five modules of the console and the buffers between them."""
