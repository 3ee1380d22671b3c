"""What plans of pilots and powers gain over the usual practice, and what they cost."""
