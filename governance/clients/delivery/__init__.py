"""Sends the daily files to clients, by SFTP or to S3. Its libraries are the optional extra `delivery`."""
