//! How RocksDB is tuned, as a whole and for each family.

use rocksdb::{
    BlockBasedOptions, Cache, ColumnFamilyDescriptor, DBCompressionType, DBRecoveryMode, LogLevel,
    Options,
};

use crate::descriptors::DescriptorShares;
use crate::family::Family;
use crate::pending::PendingErasures;

const MIB: usize = 1 << 20;
/// The size of a file of bodies, and so about what erasing one body rewrites.
pub(crate) const BODY_FILE_SIZE: usize = 8 * MIB;
const TABLE_FILE_SIZE: usize = 16 * MIB;

pub(crate) fn database_options(create: bool) -> Options {
    let mut options = Options::default();
    options.create_if_missing(create);
    options.create_missing_column_families(create);
    // There are several threads, so that an erasure does not queue behind a long compaction.
    options.increase_parallelism(3);
    // RocksDB gives a quarter of these jobs to flushes.
    options.set_max_background_jobs(8);
    options.set_max_open_files(DescriptorShares::current().table_files as i32);
    // Each shard of the cache of open files rounds its share up, so many would pass the limit.
    options.set_table_cache_num_shard_bits(2);
    // This limits how much a start has to replay after a crash.
    options.set_max_total_wal_size(128 * MIB as u64);
    // The disk gets each file while it is being written, so a flush does not wait for all of it.
    options.set_bytes_per_sync(MIB as u64);
    options.set_wal_bytes_per_sync(MIB as u64);
    // This mode accepts a log that ends in the middle of a write, as after a crash. It reports any
    // other damage, where the default mode would drop the rest of the log without a word.
    options.set_wal_recovery_mode(DBRecoveryMode::TolerateCorruptedTailRecords);
    // RocksDB loses track of a log from which a start recovered no row. Only a scan of the
    // directory removes it, and by default those are six hours apart.
    options.set_delete_obsolete_files_period_micros(0);
    options.set_allow_concurrent_memtable_write(false);
    // RocksDB 7.8 aborts if its own log meets a full disk, so that log is kept almost empty.
    // Errors reach the caller all the same.
    options.set_log_level(LogLevel::Header);
    options.set_keep_log_file_num(2);
    options.set_stats_dump_period_sec(0);
    options
}

/// Keeps the first level as small as four full write buffers. RocksDB rewrites that level after
/// every fourth flush, however little those hold, and each erasure causes a flush.
fn size_levels(options: &mut Options, write_buffer: usize) {
    options.set_write_buffer_size(write_buffer);
    options.set_target_file_size_base(TABLE_FILE_SIZE as u64);
    options.set_max_bytes_for_level_base((4 * write_buffer).max(TABLE_FILE_SIZE) as u64);
}

pub(crate) fn coin_cache_size(memory: usize) -> usize {
    memory / 8
}

/// Shares `memory` bytes out: half to the read caches, the rest to two write buffers a family.
pub(crate) fn families(memory: usize, erasures: &PendingErasures) -> Vec<ColumnFamilyDescriptor> {
    let cache = Cache::new_lru_cache(memory / 2 - coin_cache_size(memory));
    let describe = |family: Family| {
        let mut table = BlockBasedOptions::default();
        table.set_block_cache(&cache);
        table.set_cache_index_and_filter_blocks(true);
        table.set_pin_l0_filter_and_index_blocks_in_cache(true);
        // This is the newest table format that RocksDB 7.8 reads.
        table.set_format_version(5);

        let mut options = Options::default();
        // Chain data hardly compresses, and plain files let anyone check an erasure with grep.
        options.set_compression_type(DBCompressionType::None);
        match family {
            Family::Index | Family::Undo => size_levels(&mut options, memory / 64),
            Family::Coins | Family::Transactions => {
                table.set_bloom_filter(10.0, false);
                let share = if family == Family::Coins { 8 } else { 16 };
                size_levels(&mut options, memory / share);
                options.set_memtable_prefix_bloom_ratio(0.02);
                options.set_memtable_whole_key_filtering(true);
                options.set_level_compaction_dynamic_level_bytes(true);
            }
            Family::Bodies => {
                // Keys only rise, so files never overlap and need no compaction. One that RocksDB
                // began by itself could meet a damaged body, and then every write would fail.
                options.set_disable_auto_compactions(true);
                // Each body has a checksum of its own, so that a changed bit costs only that body.
                table.set_block_size(1);
                options.set_num_levels(2);
                options.set_level_zero_file_num_compaction_trigger(1);
                options.set_write_buffer_size(BODY_FILE_SIZE);
                options.set_target_file_size_base(2 * BODY_FILE_SIZE as u64);
                options.set_compaction_filter("erasure", erasures.filter());
            }
        }
        options.set_block_based_table_factory(&table);
        ColumnFamilyDescriptor::new(family.name(), options)
    };
    Family::ALL.map(describe).into()
}
