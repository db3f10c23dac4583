"""What comes out of an engine: the Result, its file, its table and its plot."""
