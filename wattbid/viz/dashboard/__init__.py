"""The Solara page. Python builds its views as JSON, and the files in vue/ draw them."""
