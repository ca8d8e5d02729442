"""Backups (`backup`, `backup_file`), readers (`reader_roles`) and their SQL (`reader_query`)."""
