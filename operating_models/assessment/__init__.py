"""Conditioning the age-structured model: on catches, indices and compositions at age or length, or with no fit."""
