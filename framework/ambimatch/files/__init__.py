"""Text, table and audio files: read as they come, written whole or not at all."""
