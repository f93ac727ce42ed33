{# Effects with `p_adjusted`. The family is all rows that have a p-value, or those of each `by`. #}
{% macro adjusted_effects(effects, correction=qte_sql._default('correction'), by=none) %}
  {% do qte_sql._check({'correction': correction}) %}
  {% do qte_sql._require_in(effects, qte_sql._checked_names('by', by)) %}
  {% set family = [] %}
  {% for name in qte_sql._checked_names('by', by) %}{% do family.append(qte_sql._identifier(name)) %}{% endfor %}
  {{ return(qte_sql._subquery(qte_sql._adjusted_query(effects, family, 'true' if correction == 'holm' else 'false'))) }}
{% endmacro %}

{# Tied p-values share a rank, the first of theirs for Holm and the last for Benjamini and Hochberg. #}
{% macro _adjusted_query(effects, family, holm) -%}
{%- set names = [] -%}
{%- for column in family %}{% do names.append('qte__family_' ~ loop.index) %}{% endfor -%}
{%- set within = qte_sql._per(names) -%}
with qte__effects as {{ qte_sql._kept() }} (
    select * from {{ effects }}
),
qte__tests as (
    select
        *,
        sum(qte__tied) over ({{ within }}) as qte__size,
        sum(qte__tied) over ({{ within }} order by qte__p) as qte__rank
    from (
        select
            {%- for column in family %} {{ column }} as qte__family_{{ loop.index }},{% endfor %}
            p_value as qte__p, count(*) as qte__tied
        from qte__effects
        where p_value between 0 and 1
        group by {% for column in family %}{{ loop.index }}, {% endfor %}p_value
    ) as tied
),
qte__adjusted as (
    select *, least(1, {{ qte_sql._choose(
        holm,
        'max(qte__p * (qte__size - qte__rank + qte__tied)) over (' ~ within ~ ' order by qte__p)',
        'min(qte__p * qte__size / qte__rank) over (' ~ within ~ ' order by qte__p desc)'
    ) }}) as qte__result
    from qte__tests
)
select qte__effects.*, qte__result as p_adjusted
from qte__effects
left join qte__adjusted on qte__p = p_value
{%- for column in family %} and {{ qte_sql._same('qte__family_' ~ loop.index, column) }}{% endfor %}
{%- endmacro %}
