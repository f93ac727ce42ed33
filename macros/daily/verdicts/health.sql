{#
  A row for each check of each experiment. Its `state` is pass, note, warn or fail. One that `voids` the results makes
  the verdict do_not_trust. docs/reference/verdicts.md lists the checks.
#}
{% macro _health_step(tables) %}
  {% set plans = qte_sql._stored_plans(tables) %}
  {% set parts = [
    qte_sql._checks_of_split(tables, plans), qte_sql._checks_of_arms(tables, plans),
    qte_sql._checks_of_coverage(tables), qte_sql._checks_of_data(tables)
  ] %}
  {% set shown = [] %}
  {% for part in parts %}
    {% do shown.append(
      'select * from ' ~ qte_sql._nested(part) ~ ' as checks where experiment in (select experiment from '
      ~ tables.status ~ ')'
    ) %}
  {% endfor %}
  {{ return(qte_sql._in_turn(qte_sql._as_statements(shown))) }}
{% endmacro %}

{#
  The rows of some `checks` on a query of `facts`, which has an `experiment`. Each check has a `name` and `cases`: a
  condition, a state, a message for _sentence and perhaps advice. The first that holds decides, and with none it has no
  row. It may also give a `metric`, `arm` and `p_value`, and say that a failure `voids` the results.
#}
{% macro _check_rows(facts, checks) -%}
{%- set columns = {
  'check_name': [], 'metric': [], 'arm': [], 'state': [], 'p_value': [], 'found': [], 'advice': []
} -%}
{%- for check in checks %}
  {%- for name, place in {'state': 1, 'found': 2, 'advice': 3}.items() %}
    {%- set branches = [] %}
    {%- for case in check.cases %}
      {%- set text = qte_sql._sentence(case[place]) if case | length > place else qte_sql._text('null') %}
      {%- do branches.append('when ' ~ case[0] ~ ' then ' ~ text) %}
    {%- endfor %}
    {%- do columns[name].append('case\n    ' ~ branches | join('\n    ') ~ '\nend') %}
  {%- endfor %}
  {%- do columns.check_name.append(qte_sql._label(check.name)) %}
  {%- do columns.metric.append(check.get('metric') or qte_sql._text('null')) %}
  {%- do columns.arm.append(check.get('arm') or qte_sql._text('null')) %}
  {%- do columns.p_value.append(qte_sql._double(check.get('p_value') or 'null')) %}
{%- endfor -%}
{%- set voiding = checks | selectattr('voids') | map(attribute='name') | list -%}
select
    experiment, check_name, metric, arm, state, p_value,
    case when advice is null then found else {{ qte_sql._sentence('{found} {advice}') }} end as message,
    state = 'fail' and {{ qte_sql._is_one_of('check_name', voiding) }} as voids, advice
from (
    select
        experiment
        {%- for name, options in columns.items() %},
        {{ qte_sql._picked('part', options) | indent(8) }} as {{ name }}
        {%- endfor %}
    from {{ qte_sql._nested(facts) | indent(4) }} as facts
    cross join {{ qte_sql._integers(0, checks | length - 1, 'part') }} as parts
) as checked
where state is not null
{%- endmacro %}
