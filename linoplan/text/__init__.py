"""Words, in English and Portuguese.

Takes an English template with its values, a number or a list, and gives text in the language of
the present call. `language` translates, from the gettext catalogues in `locale/`, and `wording`
writes numbers and lists. It imports nothing else of linoplan.
"""
