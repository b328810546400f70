"""Batteries, cars and heat pumps that plan, and bid what energy is worth to them."""
