"""What an edit on the page does to the text of a case."""
