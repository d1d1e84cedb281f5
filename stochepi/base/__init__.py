"""What every other package needs: errors, checks of arguments, arrays, text, files and graphs."""
