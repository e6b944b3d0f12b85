"""What the app says and shows, by subject. `blocks` tells how a view is written."""
