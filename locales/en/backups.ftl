backups = Backups
backups-plan = One is made every { $value } hours, and the last { $other } are kept in this folder. Copy them to another machine too.
backups-off = This instance makes no backups by itself. Set KOMAKI_BACKUP_HOURS, or run komaki backup.
backup-none = None yet. The first is made after the first top-up or sale.
backup-made = Last backup: { $value }
backup-failed = The last try failed: { $value }
attention-backup = The scheduled backup failed
