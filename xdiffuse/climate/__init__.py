"""What is known of a place without measuring there: climate class, altitude and turbidity."""
