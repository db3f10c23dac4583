"""How sections of a file are typed, changed and refused. Nothing here knows any physics."""
