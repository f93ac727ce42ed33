{#
  Shared code knows at compile time which options a call has, and a DuckDB macro learns that only with the call. So a
  step that depends on an option is rendered once with it and once without, and a condition on the arguments chooses.
#}

{# One of two queries, by a condition on the arguments. DuckDB does not bind the other. #}
{% macro _either(condition, if_true, if_false) -%}
with qte__if_true as not materialized {{ qte_sql._nested(if_true) }},
qte__if_false as not materialized {{ qte_sql._nested(if_false) }}
from query(case when {{ condition }} then 'from qte__if_true' else 'from qte__if_false' end)
{%- endmacro %}

{# The options that change each step of `qte`. Every other step is the same in all calls that need it. #}
{% macro _options_of_step(name) %}
  {{ return({
    'values': ['per_unit'],
    'observations': ['per_unit'],
    'stratum_weights': ['buckets'],
    'cluster_entries': ['exact', 'buckets', 'strata'],
    'with_earlier': ['per_unit'],
    'earlier_entries': ['buckets', 'strata'],
    'covariates': ['per_unit', 'strata'],
    'statistics': ['exact', 'before', 'buckets', 'strata'],
    'sharing': ['exact', 'buckets'],
    'arms_seen': ['exact'],
    'shared': ['mean'],
    'intervals': ['exact', 'before'],
    'estimates': ['mean']
  }.get(name, [])) }}
{% endmacro %}

{#
  The query of the macro `name`, which takes a record like that of _analysis, in each case of some `options`. The
  record has every option that the macro can have, and `asks` has the condition under which a call does.
#}
{% macro _by_case(name, analysis, asks, options) %}
  {% set open = options | select('in', asks) | list %}
  {% if not open %}{{ return(qte_sql[name](analysis)) }}{% endif %}
  {% set option, others = open[0], open[1:] %}
  {% if option == 'exact' %}
    {# An exact analysis takes neither buckets nor earlier rows. #}
    {% set exactly = dict(analysis, exact=true, observed=dict(analysis.observed, buckets=none, before=none)) %}
    {% set with_it = qte_sql._by_case(name, exactly, asks, others | reject('in', ['buckets', 'before']) | list) %}
  {% else %}
    {% set with_it = qte_sql._by_case(name, analysis, asks, others) %}
  {% endif %}
  {% set without_it = qte_sql._by_case(name, qte_sql._without_option(analysis, option), asks, others) %}
  {{ return(with_it if with_it == without_it else qte_sql._either(asks[option], with_it, without_it)) }}
{% endmacro %}

{% macro _without_option(analysis, option) %}
  {% set observed = analysis.observed %}
  {% if option == 'mean' %}
    {{ return(dict(analysis, has_mean=false)) }}
  {% elif option in ['buckets', 'before'] %}
    {{ return(dict(analysis, observed=dict(observed, **{option: none}))) }}
  {% elif option == 'strata' %}
    {{ return(dict(analysis, observed=dict(observed, segments=qte_sql._without_strata(observed.segments)))) }}
  {% elif option == 'per_unit' %}
    {% set measure = dict(observed.measure, by_unit=false) %}
    {% set history = dict(analysis.history, measure=measure) %}
    {{ return(dict(analysis, observed=dict(observed, measure=measure), history=history)) }}
  {% endif %}
  {{ return(analysis) }}
{% endmacro %}

{# The conditions of the options that only the macro for `measured` calls has; see create_macros.sql. #}
{% macro _measured_asks(measured) %}
  {% if not measured %}{{ return({}) }}{% endif %}
  {{ return({'per_unit': qte_sql._guarded('per_unit') ~ ' is not null', 'strata': 'qte_arg_has_strata'}) }}
{% endmacro %}
