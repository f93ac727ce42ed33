{#
  Inside the queries, segment columns are called segment_1, segment_2 and so on, so that no name of
  the user's can collide with ours. They get their names back in whatever a public macro returns.
#}

{% macro _columns(table) %}
  {% if table == 'averages' %}
    {{ return(['arm', 'statistic', 'quantile', 'threshold'] + qte_sql._columns('effects')[2:]) }}
  {% endif %}
  {{ return({
    'histograms': ['unit', 'arm', 'bins', 'cumulative_counts', 'fingerprint', 'format_version'],
    'statistics': [
      'arm', 'bin', 'lower_edge', 'upper_edge', 'clipped', 'n', 'units',
      'pairs_in_bin', 'pairs_below', 'pairs_all', 'left_out', 'format_version'
    ],
    'release': [
      'arm', 'unit', 'bin', 'lower_edge', 'upper_edge', 'clipped', 'grain', 'n', 'units', 'noise_variance', 'design_effect',
      'design_se', 'max_per_unit', 'mechanism', 'epsilon', 'rho', 'protects', 'neighbours', 'format_version'
    ],
    'sketch': [
      'arm', 'replicate', 'level', 'hash_row', 'cell', 'counter', 'noise_variance',
      'kind', 'depth', 'width', 'bits', 'low', 'high', 'resolution', 'replicates', 'seed', 'beta',
      'epsilon', 'rho', 'protects', 'neighbours', 'hash_version', 'format_version'
    ],
    'stream': [
      'quantile', 'estimate', 'averaged', 'n', 'left_out', 'status', 'watermark', 'position', 'mean',
      'density', 'lower_quartile', 'lower_density', 'upper_quartile', 'upper_density',
      'method', 'low', 'high', 'resolution', 'rate', 'forgetting', 'seed', 'format_version',
      'rows_averaged', 'excess_above', 'excess_below'
    ],
    'effects': [
      'arm', 'quantile', 'control', 'treatment', 'effect', 'se', 'ci_lower', 'ci_upper', 'p_value',
      'rel_effect', 'rel_se', 'rel_ci_lower', 'rel_ci_upper',
      'units_control', 'units_treatment', 'n_control', 'n_treatment', 'status'
    ]
  }[table]) }}
{% endmacro %}

{# A segment's column in our tables: a segment called `status` becomes `segment_status`. `also` is one more kind of table. #}
{% macro _segment_name(name, also='effects') %}
  {% set taken = qte_sql._columns('histograms') + qte_sql._columns('statistics') + qte_sql._columns('effects') + qte_sql._columns(also)
    + (['key', 'frequency', 'error_bound', 'value', 'rank'] if also == 'sketch' else []) %}
  {{ return('segment_' ~ name if name | lower in taken else name) }}
{% endmacro %}

{#
  The segments of one call: `inputs` are the SQL expressions to read, `keys` the inner names, and
  `outputs` the quoted names to return. A stored table has the names that we gave it.
  If the call is `stratified`, the `strata` follow the first `count` of each.
#}
{% macro _segments(by, stored=false, also='effects', strata=none) %}
  {% set names, in_strata = qte_sql._checked_names('by', by), qte_sql._checked_names('strata', strata) %}
  {% set segments = {
    'inputs': [], 'keys': [], 'outputs': [], 'count': names | length, 'stratified': in_strata | length > 0
  } %}
  {% for name in (names + in_strata) | unique %}
    {% set output = qte_sql._identifier(qte_sql._segment_name(name, also)) %}
    {% do segments['inputs'].append(output if stored else qte_sql._identifier(name)) %}
    {% do segments['keys'].append('segment_' ~ loop.index) %}
    {% do segments['outputs'].append(output) %}
  {% endfor %}
  {{ return(segments) }}
{% endmacro %}

{# The segments of a stored table, which must have them. #}
{% macro _stored_segments(table, by, strata=none) %}
  {% for name in qte_sql._checked_names('by', by) + qte_sql._checked_names('strata', strata) %}
    {% do qte_sql._require_in(table, [qte_sql._segment_name(name)]) %}
  {% endfor %}
  {{ return(qte_sql._segments(by, stored=true, strata=strata)) }}
{% endmacro %}

{% macro _unpadded_segments(table, segments) %}
  {% set inputs = [] %}
  {% for column in segments['inputs'] %}{% do inputs.append(qte_sql._unpadded(table, column)) %}{% endfor %}
  {{ return(dict(segments, inputs=inputs)) }}
{% endmacro %}

{% macro _without_strata(segments) %}
  {% set count = segments['count'] %}
  {{ return({
    'inputs': segments['inputs'][:count], 'keys': segments['keys'][:count], 'outputs': segments['outputs'][:count],
    'count': count, 'stratified': false
  }) }}
{% endmacro %}

{# Segments whose names are ours, and need no quotes. #}
{% macro _own_segments(names) %}
  {% set keys = [] %}
  {% for name in names %}{% do keys.append('segment_' ~ loop.index) %}{% endfor %}
  {{ return({'inputs': names, 'keys': keys, 'outputs': names}) }}
{% endmacro %}

{% macro _read_segments(segments) -%}
{% for key in segments['keys'] %}{{ segments['inputs'][loop.index0] }} as {{ key }}, {% endfor %}
{%- endmacro %}

{# The last select of a public macro. #}
{% macro _returned(relation, table, segments, also=[]) -%}
select
    {% for key in segments['keys'] %}{{ key }} as {{ segments['outputs'][loop.index0] }}, {% endfor -%}
    {{ (qte_sql._columns(table) + also) | join(', ') }}
from {{ relation }}
{%- if table in ['effects', 'averages'] %}
order by {% for key in segments['keys'] %}{{ relation }}.{{ key }} nulls last, {% endfor %}arm, quantile
    {{- ' nulls last, threshold nulls first' if table == 'averages' }}
{%- elif table in ['release', 'sketch'] %}
order by {% for key in segments['keys'] + qte_sql._public_keys(table) %}{{ relation }}.{{ key }} nulls last{{ ', ' if not loop.last }}{% endfor %}
{%- endif %}
{%- endmacro %}
