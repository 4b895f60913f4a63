"""What a user has changed in a review. It lies beside the recording, which is never touched."""
