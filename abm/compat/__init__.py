"""What only released programs and stored runs need. Nothing new builds on it."""
