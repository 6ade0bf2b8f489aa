"""Who is who: roles, accounts and committees."""
