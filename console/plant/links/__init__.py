"""What the plant's files say about each kind of link: its options and its addresses. Nothing here connects."""
