"""Results for people: tables, figures, and the HTML page that holds them."""
