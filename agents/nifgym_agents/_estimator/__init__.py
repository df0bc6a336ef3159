"""The agent that estimates the cross gains from the paper's feedback, and plans on them."""
