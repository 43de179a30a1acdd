"""What a run of scenarios found, for people and for programs.

findings  the worst outage of each link and router, single points of failure, daemons side by side
words     figures and outcomes as every output words them
text      the table in the terminal
as_json   report.json
junit     junit.xml
page      report.html, from page.html.j2 and page.css
timeline  a step's faults, route changes and losses, as a picture
files     writes the three files
"""

from router_lab.report.files import prepare_folder, write_reports

__all__ = ["prepare_folder", "write_reports"]
