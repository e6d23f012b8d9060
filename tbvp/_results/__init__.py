"""What a solve returns, says and prints."""
