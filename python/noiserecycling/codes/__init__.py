"""What is sent: codes and modulations."""
