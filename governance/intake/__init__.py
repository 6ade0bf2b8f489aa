"""The ways in which market data comes in: uploads, forms, commands and the inbox folder."""
