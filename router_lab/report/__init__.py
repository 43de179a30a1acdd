"""What a run of scenarios found, for people and for programs.

ranking      names each step, pairs it with the one that undoes it, and says which is worse
findings     single points of failure, and the worst outage of each link and router
baseline     reads an earlier report.json
trends       what is worse or better in the flows of one step
regressions  what is worse, better, new and gone since that one
summary      all of these together, with the verdict; every output is made from it
words        figures as every output words them
predictions  predicted beside measured, in words and as JSON
text         the table in the terminal
as_json      report.json
junit        junit.xml
page         report.html, from templates/ and page.css
timeline     a step's faults, route changes and losses, as a picture
files        writes the three files
"""

from router_lab.report.files import prepare_folder, write_reports
from router_lab.report.summary import Summary

__all__ = ["Summary", "prepare_folder", "write_reports"]
