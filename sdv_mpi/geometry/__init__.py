"""Where things are: cells, surfaces and the faces between them. It reads no files."""
