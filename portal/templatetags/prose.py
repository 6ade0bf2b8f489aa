from django import template

from portal.markdown import as_html

register = template.Library()
register.filter("markdown", as_html)
