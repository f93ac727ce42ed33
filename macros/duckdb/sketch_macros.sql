{# The sketches' DuckDB macros: their signatures, their arguments and their bodies. #}

{# The default of a column that may be left out. No real column has this type, so typeof tells. #}
{% macro _no_column() %}{{ return('cast(null as bit)') }}{% endmacro %}

{% macro _sketch_signatures(control, quantiles, alpha) %}
  {% set size = {'weight': qte_sql._no_column(), 'depth': 'null', 'width': 'null', 'gamma': 'null', 'seed': 0} %}
  {% set privacy = {'rho': 'null', 'max_per_unit': 'null', 'neighbours': "'add_remove'", 'segments': 'null'} %}
  {% set universe, unit, k = {'bits': 'null', 'bounds': 'null', 'resolution': 'null'}, {'unit': qte_sql._no_column()}, {'k': 10} %}
  {% set hashing = {'hash_version': 1} %}
  {{ return([
    ['qte_count_sketch', ['source', 'key'], [size, {'beta': 'null'}, privacy, unit, hashing], true],
    ['qte_count_min', ['source', 'key'], [size, {'beta': 'null'}, privacy, unit, hashing], true],
    ['qte_dyadic_sketch', ['source', 'value'], [size, universe, privacy, unit, hashing], true],
    ['qte_experiment_sketch', ['source', 'unit', 'arm', 'value'], [size, universe, privacy, {'replicates': 20, 'arms': 'null'}, hashing], true],
    ['qte_merge_sketches', ['sketch'], [{'plus': 'null', 'minus': 'null'}], true],
    ['qte_sketch_frequency', ['sketch', 'candidates', 'key'], [], true],
    ['qte_sketch_top_k', ['sketch', 'candidates', 'key'], [k], true],
    ['qte_sketch_quantiles', ['sketch', 'quantiles'], [], true],
    ['qte_sketch_ranks', ['sketch', 'points'], [], true],
    ['qte_sketch_range_count', ['sketch', 'low', 'high'], [], true],
    ['qte_sketch_heavy_hitters', ['sketch'], [k], true],
    ['qte_sketch_effects', ['sketch'], [control, quantiles, alpha], true]
  ]) }}
{% endmacro %}

{# What _sketching does at compile time. An argument that is no number becomes NaN, which breaks every rule. #}
{% macro _runtime_sketching(kind, has_segments) %}
  {% set is_dyadic, private, null = kind in ['dyadic', 'experiment'], '(qte_arg_rho is not null)', qte_sql._double('null') %}
  {% set absent = (['beta'] if is_dyadic else ['bits', 'resolution']) + ([] if kind == 'experiment' else ['replicates']) %}
  {% set options = {'kind': kind} %}
  {% for name in qte_sql._sketch_rules() %}
    {% set argument = 'qte_arg_' ~ name %}
    {% do options.update({name: null if name in absent
      else 'case when ' ~ argument ~ ' is not null then coalesce(try_cast(' ~ argument ~ " as double), 'NaN') end"}) %}
  {% endfor %}
  {% set bounds = qte_sql._runtime_increasing('bounds', 2) %}
  {% set segments_fit = 'true' if has_segments else qte_sql._ensure('qte_arg_segments is null', [qte_sql._string(qte_sql._segments_need_by())]) %}
  {% set source_fits = 'case when ' ~ private ~ ' then ' ~ qte_sql._ensure_typed_source() ~ ' else true end' %}
  {% do options.update({
    'low': bounds ~ '[1]' if is_dyadic else null,
    'high': bounds ~ '[2]' if is_dyadic else null,
    'rho': 'case when ' ~ source_fits ~ ' then ' ~ qte_sql._runtime_amount('rho', optional=true) ~ ' end',
    'most': qte_sql._double(qte_sql._runtime_whole('max_per_unit', 1, 100000, optional=true)),
    'neighbours': qte_sql._guarded('neighbours', 'varchar', "@ in ('add_remove', 'replace')"),
    'private': private,
    'is_raw': 'coalesce(' ~ options.hash_version ~ ' = 2, false)',
    'weighted': "(typeof(weight) <> 'BIT')",
    'by_unit': "(typeof(unit) <> 'BIT')",
    'has_labels': '(' ~ segments_fit ~ ' and qte_arg_segments is not null' ~ (' or qte_arg_arms is not null)' if kind == 'experiment' else ')'),
    'segments': '(case when ' ~ private ~ ' then ' ~ qte_sql._runtime_labels('segments', 1) ~ ' end)' if has_segments else none,
    'arms': '(case when ' ~ private ~ ' then ' ~ qte_sql._runtime_labels('arms', 2) ~ ' end)' if kind == 'experiment' else none
  }) %}
  {{ return(options) }}
{% endmacro %}

{% macro _sketch_body(name, segments) %}
  {% set kinds = {
    'qte_count_sketch': 'count_sketch', 'qte_count_min': 'count_min', 'qte_dyadic_sketch': 'dyadic', 'qte_experiment_sketch': 'experiment'
  } %}
  {% set sketch, k = 'query_table(qte_arg_sketch)', qte_sql._runtime_whole('k', 1, 10000) %}
  {% if name in kinds %}
    {% set labels = ['qte_arg_unit'] + segments['inputs'] + (['qte_arg_key'] if 'count' in name else [])
      + (['qte_arg_arm'] if kinds[name] == 'experiment' else []) %}
    {{ return(qte_sql._sketch_query({
      'source': qte_sql._runtime_labelled_source(labels),
      'key': 'qte_arg_key' if 'count' in name else qte_sql._runtime_value('qte_arg_rho is not null'),
      'weight': 'qte_arg_weight', 'unit': qte_sql._runtime_unit(), 'arm': 'qte_arg_arm' if kinds[name] == 'experiment' else none,
      'segments': segments, 'protects': qte_sql._runtime_protects()
    }, qte_sql._runtime_sketching(kinds[name], segments['keys'] | length > 0))) }}
  {% elif name == 'qte_merge_sketches' %}
    {{ return(qte_sql._merge_sketches_query([
      [sketch, 1, 'true'],
      ['query_table(coalesce(qte_arg_plus, qte_arg_sketch))', 1, 'qte_arg_plus is not null'],
      ['query_table(coalesce(qte_arg_minus, qte_arg_sketch))', -1, 'qte_arg_minus is not null']
    ], segments)) }}
  {% elif name in ['qte_sketch_frequency', 'qte_sketch_top_k'] %}
    {{ return(qte_sql._frequency_query(
      sketch, qte_sql._runtime_labelled_source(['qte_arg_key'], 'qte_arg_candidates'), 'qte_arg_key', segments,
      k if name == 'qte_sketch_top_k' else none
    )) }}
  {% elif name == 'qte_sketch_quantiles' %}
    {{ return(qte_sql._sketch_quantiles_query(sketch, qte_sql._runtime_quantiles(), segments)) }}
  {% elif name == 'qte_sketch_ranks' %}
    {{ return(qte_sql._sketch_ranks_query(sketch, qte_sql._guarded(
      'points', 'double[]', 'list_count(@) = len(@) and isfinite(list_min(@)) and isfinite(list_max(@))'
    ), segments)) }}
  {% elif name == 'qte_sketch_range_count' %}
    {{ return(qte_sql._range_count_query(
      sketch, qte_sql._guarded('low', 'double', 'isfinite(@)'),
      qte_sql._guarded('high', 'double', 'isfinite(@) and @ >= try_cast(qte_arg_low as double)'), segments
    )) }}
  {% elif name == 'qte_sketch_heavy_hitters' %}
    {{ return(qte_sql._heavy_hitters_query(sketch, k, segments)) }}
  {% endif %}
  {{ return(qte_sql._sketch_effects_query(sketch, segments, qte_sql._runtime_plain_inference())) }}
{% endmacro %}
