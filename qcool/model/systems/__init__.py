"""The systems that can be cooled, with their levels, sectors and states."""
