"""What every layer uses: files, memory, progress, and the table of engines. It holds no physics."""
