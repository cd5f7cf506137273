"""One reader a file. `opening` tells the format, and imports a reader's library only when that is needed."""
