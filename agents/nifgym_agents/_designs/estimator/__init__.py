"""The estimator, which fits the cross gains to the paper's feedback, and plans on them."""
