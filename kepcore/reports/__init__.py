"""Tables, and the documents that are built from them."""
