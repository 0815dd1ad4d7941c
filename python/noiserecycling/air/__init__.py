"""What happens between two radios."""
