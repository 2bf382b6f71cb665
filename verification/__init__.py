"""Accuracy against exact solutions. From the checkout: python -m verification"""
