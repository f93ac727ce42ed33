{# The sketches' DuckDB macros: their signatures, their arguments and their bodies. #}

{# The default of a column that may be left out. No real column has this type, so typeof tells. #}
{% macro _no_column() %}{{ return('cast(null as bit)') }}{% endmacro %}

{% macro _sketch_signatures() %}
  {% set size = ['sketch.weight', 'depth', 'width', 'gamma', 'seed'] %}
  {% set privacy = ['rho', 'max_per_unit', 'neighbours', 'segments'] %}
  {% set flat, dyadic = size + ['beta'] + privacy, size + ['bits', 'bounds', 'resolution'] + privacy %}
  {% set columns = ['source', 'unit', 'arm', 'value'] %}
  {{ return([
    ['qte_count_sketch', ['source', 'key'], flat + ['sketch.unit', 'hash_version'], true],
    ['qte_count_min', ['source', 'key'], flat + ['sketch.unit', 'hash_version'], true],
    ['qte_dyadic_sketch', ['source', 'value'], dyadic + ['sketch.unit', 'hash_version'], true],
    ['qte_experiment_sketch', columns, dyadic + ['replicates', 'arms', 'hash_version'], true],
    ['qte_merge_sketches', ['sketch'], ['plus', 'minus'], true],
    ['qte_sketch_frequency', ['sketch', 'candidates', 'key'], [], true],
    ['qte_sketch_top_k', ['sketch', 'candidates', 'key'], ['k'], true],
    ['qte_sketch_quantiles', ['sketch', 'quantiles'], [], true],
    ['qte_sketch_ranks', ['sketch', 'points'], [], true],
    ['qte_sketch_range_count', ['sketch', 'low', 'high'], [], true],
    ['qte_sketch_heavy_hitters', ['sketch'], ['k'], true],
    ['qte_sketch_effects', ['sketch'], ['control', 'quantiles', 'alpha'], true]
  ]) }}
{% endmacro %}

{# What _sketching does at compile time. The options of the shape go bare, and `checks` guards each once. #}
{% macro _runtime_sketching(kind, has_segments) %}
  {% set is_dyadic, private = kind in ['dyadic', 'experiment'], '(qte_arg_rho is not null)' %}
  {% set absent = (['beta'] if is_dyadic else ['bits', 'resolution'])
    + ([] if kind == 'experiment' else ['replicates']) %}
  {% set options, null = {'kind': kind, 'checks': []}, qte_sql._double('null') %}
  {% for name in qte_sql._shape_options() %}
    {% do options.update({name: null if name in absent else 'try_cast(qte_arg_' ~ name ~ ' as double)'}) %}
    {% if name not in absent %}
      {% set guarded = qte_sql._guarded(name, optional=name != 'replicates') %}
      {% do options.checks.append(name ~ ' is not distinct from ' ~ guarded) %}
    {% endif %}
  {% endfor %}
  {% set bounds = qte_sql._guarded('bounds') %}
  {% set labels = 'qte_arg_segments is not null' ~ (' or qte_arg_arms is not null' if kind == 'experiment' else '') %}
  {% set source_fits = 'case when ' ~ private ~ ' then ' ~ qte_sql._ensure_typed_source() ~ ' else true end' %}
  {% do options.update({
    'low': bounds ~ '[1]' if is_dyadic else null,
    'high': bounds ~ '[2]' if is_dyadic else null,
    'rho': 'case when ' ~ source_fits ~ ' then ' ~ qte_sql._guarded('rho') ~ ' end',
    'most': qte_sql._double(qte_sql._guarded('max_per_unit', optional=true)),
    'neighbours': qte_sql._guarded('neighbours'),
    'private': private,
    'is_raw': 'coalesce(' ~ options.hash_version ~ ' = 2, false)',
    'weighted': "(typeof(weight) <> 'BIT')",
    'by_unit': "(typeof(unit) <> 'BIT')",
    'has_labels': '(' ~ qte_sql._runtime_segments_fit(has_segments) ~ ' and ' ~ labels ~ ')',
    'segments': '(case when ' ~ private ~ ' then ' ~ qte_sql._guarded('segments') ~ ' end)' if has_segments else none,
    'arms': '(case when ' ~ private ~ ' then ' ~ qte_sql._guarded('arms') ~ ' end)' if kind == 'experiment' else none
  }) %}
  {{ return(options) }}
{% endmacro %}

{% macro _sketch_body(name, segments) %}
  {% set kinds = {
    'qte_count_sketch': 'count_sketch', 'qte_count_min': 'count_min', 'qte_dyadic_sketch': 'dyadic',
    'qte_experiment_sketch': 'experiment'
  } %}
  {% set sketch, k = 'query_table(qte_arg_sketch)', qte_sql._guarded('k') %}
  {% if name in kinds %}
    {% set labels = ['qte_arg_unit'] + segments['inputs'] + (['qte_arg_key'] if 'count' in name else [])
      + (['qte_arg_arm'] if kinds[name] == 'experiment' else []) %}
    {{ return(qte_sql._sketch_query({
      'source': qte_sql._runtime_labelled_source(labels),
      'key': 'qte_arg_key' if 'count' in name else qte_sql._runtime_value('qte_arg_rho is not null'),
      'weight': 'qte_arg_weight', 'unit': qte_sql._runtime_unit(),
      'arm': 'qte_arg_arm' if kinds[name] == 'experiment' else none,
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
    {{ return(qte_sql._sketch_quantiles_query(sketch, qte_sql._guarded('quantiles'), segments)) }}
  {% elif name == 'qte_sketch_ranks' %}
    {{ return(qte_sql._sketch_ranks_query(sketch, qte_sql._guarded('points'), segments)) }}
  {% elif name == 'qte_sketch_range_count' %}
    {{ return(qte_sql._range_count_query(
      sketch, qte_sql._guarded('low'), qte_sql._guarded('high', also='@ >= try_cast(qte_arg_low as double)'), segments
    )) }}
  {% elif name == 'qte_sketch_heavy_hitters' %}
    {{ return(qte_sql._heavy_hitters_query(sketch, k, segments)) }}
  {% endif %}
  {{ return(qte_sql._sketch_effects_query(sketch, segments, qte_sql._runtime_plain_inference())) }}
{% endmacro %}
