"""What users give as a field: functions, gridded data, ready fields, saved fields and noise."""
