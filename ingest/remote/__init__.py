"""Files on FTP, SFTP and S3 servers."""
