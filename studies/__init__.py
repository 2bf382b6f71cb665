"""What remakes the numbers and pictures of the docs. From the checkout: python -m studies --help"""
