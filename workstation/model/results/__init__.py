"""What analyses give: outputs with their columns, the aortic beats, and how they were made."""
