---
lab_destroy_forget: false
